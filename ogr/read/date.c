#include "ogr/read/date.h"

#include <ctype.h>

/* Copies the digits to the places of their letters in YYYY-MM-DD, if `text` has this form. */
static bool take_digits(struct slice text, const char *form, char iso[static ISO_DATE_SIZE])
{
    char *year = iso, *month = iso + 5, *day = iso + 8;
    if (text.size != strlen(form))
        return false;
    for (size_t i = 0; i < text.size; i++) {
        bool wants_digit = isalpha(form[i]);
        if (wants_digit ? !isdigit(text.data[i]) : text.data[i] != (uint8_t)form[i])
            return false;
        if (wants_digit)
            *(form[i] == 'Y' ? year++ : form[i] == 'M' ? month++ : day++) = (char)text.data[i];
    }
    return true;
}

static int two_digits(const char *text)
{
    return (text[0] - '0') * 10 + text[1] - '0';
}

static bool is_in_calendar(const char *iso)
{
    static const uint8_t days_in[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    int year = two_digits(iso) * 100 + two_digits(iso + 2);
    int month = two_digits(iso + 5), day = two_digits(iso + 8);
    bool is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    return month >= 1 && month <= 12 && day >= 1 &&
           day <= days_in[month - 1] + (month == 2 && is_leap);
}

bool date_parse(struct slice text, const char *form, char iso[static ISO_DATE_SIZE])
{
    memcpy(iso, "0000-00-00", ISO_DATE_SIZE);
    return take_digits(text, form, iso) && is_in_calendar(iso);
}
