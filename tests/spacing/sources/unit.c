#include "prelude.h"
#include "unit.h" /* the macros */

/** Counts down. */
int steps(int n)
{
  int count = 0;
  switch (n) {
  case 3: count += 2; /* fall through */
  case 2: count++;
    /* FALLTHRU */
  case 1: count += clamp(n);
  }
  return count;
}

/* Jumps, for which gcc keeps places
 * when it does not optimise.
 */
int search(const int *list, int n)
{
  int at;
  for (at = 0; at < n; at++) {
    if (list[at] == HERE)
      goto found;
    if (list[at] > 9) continue;
    else break;
  }
  while (ready())
    ;
  n = - -n + HERE;
found:
  return at + n;
}

#if 0
not code (at all)
#endif
#line 100
int quoted(int n)
{
  report(QUOTE(ready() + (n)), __LINE__);
  report(EXPANDED([SUM]), HERE);
  CHECK(steps(n) +
        ready()
  );
  CHECK(n);
  __asm__(""); /* its place is kept for messages */
  return report("a /* string */", '"');
}
