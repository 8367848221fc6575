#include "ogr/read/csv_types.h"

#include "ogr/number.h"
#include "ogr/read/date.h"
#include "ogr/read/formats.h"
#include "ogr/text.h"

#include <ctype.h>

/* A number respelt as C has it. */
struct spelling {
    char text[64];
    size_t length;
    bool is_integer, grouped;
};

static bool take_text(struct cursor *in, const char *text)
{
    size_t length = strlen(text);
    bool found = cursor_left(in) >= length && memcmp(in->at, text, length) == 0;
    in->at += found ? length : 0;
    return found;
}

static void spell(struct spelling *number, char character)
{
    if (number->length < sizeof number->text)
        number->text[number->length] = character;
    number->length++;
}

static size_t take_digits(struct cursor *in, struct spelling *number)
{
    size_t count = 0;
    for (; cursor_left(in) > 0 && isdigit(*in->at); count++)
        spell(number, (char)*in->at++);
    return count;
}

/* A plain space is not among them: "123 456" is as often a code. */
static bool take_group_separator(struct cursor *in, enum decimal_mark mark)
{
    return take_text(in, mark == MARK_POINT ? "," : ".") || take_text(in, "'") ||
           take_text(in, "\u00a0") || take_text(in, "\u202f");
}

/* Leading zeros make a code, such as 02134. */
static bool take_whole_part(struct cursor *in, enum decimal_mark mark, struct spelling *number)
{
    bool starts_with_zero = cursor_left(in) > 0 && *in->at == '0';
    size_t digits = take_digits(in, number);
    while (digits >= 1 && digits <= 3 && !starts_with_zero && take_group_separator(in, mark)) {
        number->grouped = true;
        if (take_digits(in, number) != 3)
            return false;
    }
    return !starts_with_zero || digits == 1;
}

/* With neither a point nor a sign, "2E3" is a code. */
static bool take_exponent(struct cursor *in, struct spelling *number)
{
    if (!take_text(in, "e") && !take_text(in, "E"))
        return true;
    bool negative = take_text(in, "-"), is_signed = negative || take_text(in, "+");
    spell(number, 'e');
    spell(number, negative ? '-' : '+');
    bool is_number = is_signed || !number->is_integer;
    number->is_integer = false;
    return is_number && take_digits(in, number) > 0;
}

static bool respell(struct slice cell, enum decimal_mark mark, struct spelling *number)
{
    struct cursor in = cursor_over(text_trim(cell));
    number->length = 0;
    number->grouped = false;
    if (take_text(&in, "-") || take_text(&in, "\u2212"))
        spell(number, '-');
    if (!take_whole_part(&in, mark, number))
        return false;
    number->is_integer = !take_text(&in, mark == MARK_POINT ? "." : ",");
    if (!number->is_integer) {
        spell(number, '.');
        if (take_digits(&in, number) == 0)
            return false;
    }
    return take_exponent(&in, number) && cursor_done(&in) && number->length <= sizeof number->text;
}

static struct slice spelt(const struct spelling *number)
{
    return (struct slice){(const uint8_t *)number->text, number->length};
}

static bool is_date(struct slice cell)
{
    return date_parse(cell, "YYYY-MM-DD", (char[ISO_DATE_SIZE]){0});
}

static bool is_one_of(const char *words, struct slice cell)
{
    return cell.size <= 5 && words_contain(words, (const char *)cell.data);
}

bool csv_is_blank(struct slice cell)
{
    return text_trim(cell).size == 0 || is_one_of("na n/a #n/a nan null \\n", cell);
}

static void count_number(struct column_census *census, struct slice cell, enum decimal_mark mark)
{
    struct spelling number;
    int64_t integer = 0;
    double real;
    if (!respell(cell, mark, &number) ||
        !(number.is_integer ? number_parse_integer(spelt(&number), &integer)
                            : number_parse(spelt(&number), &real)))
        return;
    census->numbers[mark]++;
    census->integers[mark] += number.is_integer;
    census->grouped[mark] += number.grouped;
    census->needs_64_bits |= integer < INT32_MIN || integer > INT32_MAX;
    census->exceeds_double |= integer < -(INT64_C(1) << 53) || integer > INT64_C(1) << 53;
}

void census_add(struct column_census *census, struct slice cell)
{
    if (text_trim(cell).size == 0)
        return;
    if (csv_is_blank(cell)) {
        census->blank_words++;
        return;
    }
    census->filled++;
    count_number(census, cell, MARK_POINT);
    count_number(census, cell, MARK_COMMA);
    census->booleans += is_one_of("true false", cell);
    census->dates += is_date(cell);
}

bool census_proves(const struct column_census *census, enum decimal_mark mark)
{
    return census->numbers[mark] == census->filled && census->numbers[!mark] < census->filled;
}

struct column_reading census_conclude(const struct column_census *census, enum decimal_mark usual)
{
    enum decimal_mark mark = census_proves(census, !usual) ? !usual : usual;
    struct column_reading reading = {FIELD_STRING, mark, false, false};
    if (census->filled == 0)
        return reading;
    if (census->booleans == census->filled) {
        reading.type = FIELD_BOOLEAN;
    } else if (census->dates == census->filled && census->blank_words == 0) {
        reading.type = FIELD_DATE;
    } else if (census->numbers[mark] == census->filled &&
               (!census->exceeds_double || census->integers[mark] == census->filled)) {
        enum field_type integer = census->needs_64_bits ? FIELD_INTEGER64 : FIELD_INTEGER;
        reading.type = census->integers[mark] == census->filled ? integer : FIELD_REAL;
        reading.doubtful = census->grouped[mark] > census->grouped[!mark] &&
                           census->numbers[!mark] == census->filled;
    } else {
        reading.nearly_numeric = census->numbers[mark] > census->integers[mark] &&
                                 census->numbers[mark] * 2 > census->filled;
    }
    return reading;
}

void csv_put_value(struct buffer *values, struct slice cell, struct column_reading reading)
{
    struct spelling number;
    int64_t integer;
    double real;
    bool is_number = reading.type != FIELD_STRING && respell(cell, reading.mark, &number);
    if (reading.type == FIELD_STRING || (reading.type == FIELD_DATE && is_date(cell)))
        record_put_text(values, cell);
    else if (reading.type == FIELD_BOOLEAN && is_one_of("true false", cell))
        record_put_boolean(values, tolower(cell.data[0]) == 't');
    else if (is_number && reading.type == FIELD_REAL && number_parse(spelt(&number), &real))
        record_put_real(values, real);
    else if (is_number && number_parse_integer(spelt(&number), &integer))
        record_put_integer(values, integer);
    else
        record_put_null(values);
}

bool csv_parse_coordinate(struct slice cell, double *value)
{
    cell = text_trim(cell);
    if (number_parse(cell, value))
        return true;
    struct spelling number;
    if (cell.size > 0 && cell.data[0] == '+')
        cell = (struct slice){cell.data + 1, cell.size - 1};
    return (respell(cell, MARK_COMMA, &number) || respell(cell, MARK_POINT, &number)) &&
           number_parse(spelt(&number), value);
}
