scdoc = find_program('scdoc', required: false, disabler: true)

pages = {
  'pmlfs.1': 'pmlfs.1.scd',
  'pmlfs.7': custom_target(input: '../../fs/query/README.txt', output: 'pmlfs.7.scd', capture: true,
    command: [find_program('from-readme'), '@INPUT@']),
  'mount.fuse.pmlfs.8': 'mount.fuse.pmlfs.8.scd',
}

if mpi.found()
  pages += {'pmlfs-join.1': 'pmlfs-join.1.scd'}
endif

foreach page, source : pages
  custom_target(page, input: source, output: page, command: scdoc, feed: true, capture: true,
    install: true, install_dir: get_option('mandir') / 'man' + page.split('.')[-1])
endforeach
