/* Splits one line of text into labelled numbers, with no locale and no allocation. */
#ifndef MYOEDGE_TEXT_LINE_H
#define MYOEDGE_TEXT_LINE_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define MAX_FIELDS 24

typedef struct {
    int count;
    uint32_t shape; /* equal for lines with the same labels and count; equal to the count where there is no label */
    uint32_t label[MAX_FIELDS]; /* a hash; 0 for none */
    double value[MAX_FIELDS];
} Fields;

static inline int ends_line(uint8_t c) { return c == '\n' || c == '\r'; }

/* The index of the first CR or LF from `at` on, or `end`. Whole words with no byte as low as CR are passed at once. */
static inline int find_line_end(const uint8_t *text, int at, int end)
{
    const size_t ones = (size_t)-1 / 255;
    for (size_t word; end - at >= (int)sizeof word; at += sizeof word) {
        memcpy(&word, text + at, sizeof word);
        if ((word - ones * ('\r' + 1)) & ~word & ones * 0x80)
            break;
    }
    while (at < end && !ends_line(text[at]))
        at++;
    return at;
}

/* Every function below relies on the line ending in CR or LF, which none of them passes. */
static inline int is_blank(uint8_t c) { return c == ' ' || c == '\t'; }
static inline int is_comma(uint8_t c) { return c == ',' || c == ';'; }
static inline int is_digit(uint8_t c) { return (uint8_t)(c - '0') < 10; }

static inline uint32_t hash_label(const uint8_t *text, size_t size)
{
    uint32_t hash = 2166136261u; /* FNV-1a, blind to the case of letters */
    while (size--)
        hash = (hash ^ (*text++ | 0x20)) * 16777619u;
    return hash | 1;
}

static inline const uint8_t *skip_word(const uint8_t *at, const char *word)
{
    for (; *word; word++, at++)
        if ((*at | 0x20) != *word)
            return NULL;
    return at;
}

/* Correctly rounded up to 15 digits and 22 decimal places, where both operands are exact; a few ulp beyond. */
static inline double shift_decimal(double digits, int exponent)
{
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    for (; exponent > 22; exponent -= 22)
        digits *= 1e22;
    for (; exponent < -22; exponent += 22)
        digits /= 1e22;
    return exponent < 0 ? digits / powers[-exponent] : digits * powers[exponent];
}

static inline const uint8_t *parse_special(const uint8_t *at, double *value)
{
    const uint8_t *end = skip_word(at, "nan");
    *value = end ? NAN : INFINITY;
    if (!end)
        end = skip_word(at, "infinity");
    return end ? end : skip_word(at, "inf");
}

static inline const uint8_t *parse_decimal(const uint8_t *at, double *value)
{
    const int64_t full = 100000000000000000LL;
    int64_t digits = 0;
    int exponent = 0, written = 0, negative;
    for (; is_digit(*at); at++) {
        if (digits < full)
            digits = digits * 10 + (*at - '0');
        else
            exponent++;
    }
    if (*at == '.') {
        for (at++; is_digit(*at); at++) {
            if (digits < full) {
                digits = digits * 10 + (*at - '0');
                exponent--;
            }
        }
    }
    if ((*at | 0x20) == 'e') {
        negative = *++at == '-';
        at += negative || *at == '+';
        if (!is_digit(*at))
            return NULL;
        for (; is_digit(*at); at++)
            if (written < 1000)
                written = written * 10 + (*at - '0');
        exponent += negative ? -written : written;
    }
    *value = exponent ? shift_decimal((double)digits, exponent) : (double)digits;
    return at;
}

/* The byte after the number, or NULL unless a whole field is one. */
static inline const uint8_t *parse_number(const uint8_t *at, double *value)
{
    int negative = *at == '-';
    at += negative || *at == '+';
    at = is_digit(*at) || (*at == '.' && is_digit(at[1])) ? parse_decimal(at, value) : parse_special(at, value);
    if (!at || !(is_comma(*at) || ends_line(*at) || is_blank(*at)))
        return NULL;
    *value = negative ? -*value : *value;
    return at;
}

static inline const uint8_t *skip_blanks(const uint8_t *at)
{
    while (is_blank(*at))
        at++;
    return at;
}

/* The byte after "name:" or "name = ", or NULL. */
static inline const uint8_t *parse_label(const uint8_t *at, uint32_t *hash)
{
    const uint8_t *start = at, *end = at;
    for (; *at != ':' && *at != '='; at++) {
        if (*at < ' ' || is_comma(*at))
            return NULL;
        if (*at != ' ')
            end = at + 1;
    }
    *hash = hash_label(start, end - start);
    return skip_blanks(at + 1);
}

/* Whether the line holds numbers and their labels, and nothing else. */
static inline int parse_fields(const uint8_t *at, Fields *fields)
{
    const uint8_t *end;
    uint32_t labels = 0;
    int count = 0;
    for (at = skip_blanks(at); !ends_line(*at); count++) {
        if (count == MAX_FIELDS)
            return 0;
        fields->label[count] = 0;
        while (!(end = parse_number(at, &fields->value[count])))
            if (fields->label[count] || !(at = parse_label(at, &fields->label[count])))
                return 0;
        labels = labels * 31 + fields->label[count];
        at = skip_blanks(end);
        if (is_comma(*at))
            at = skip_blanks(at + 1);
    }
    fields->count = count;
    fields->shape = labels + count;
    return 1;
}

#endif
