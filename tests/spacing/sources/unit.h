/* Macros that show what a compiler can tell of spacing and lines.
 * Both languages include them.
 */
#ifndef UNIT_H
#define UNIT_H

#ifndef HERE
#define HERE __builtin_LINE() /* unless the prelude knows better */
#endif
#define QUOTE(text) #text
#define EXPANDED(text) QUOTE(text)
#define SUM 1 + (2) /* quoted with its blanks */
#define CHECK(test) \
  ((test) ? 0 : report(#test, __LINE__))

/** Takes note of a text. */
int report(const char *text, int line);
int ready(void);

static __inline__ int clamp(int n)
{
  if (n < 0)
    n = 0;
  /* one more */
  n++;
  return n + CHECK(n > ready());
}

#endif /* UNIT_H */
