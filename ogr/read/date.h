#pragma once

#include "ogr/text.h"

enum { ISO_DATE_SIZE = sizeof "YYYY-MM-DD" };

/* Whether `text` is a day of the calendar, written in a form such as "MM/DD/YYYY". */
bool date_parse(struct slice text, const char *form, char iso[static ISO_DATE_SIZE]);
