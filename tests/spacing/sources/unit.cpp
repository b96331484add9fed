#include "prelude.h"
#include "unit.h" /* the macros */

#if __cplusplus > 201703 && __has_builtin(__builtin_source_location)
#include <source_location>
#define COLUMN std::source_location::current().column()
#else
#define COLUMN __builtin_LINE()
#endif

/** Knows where it was made. */
struct Mark {
  Mark(int at = COLUMN) { report("mark", at); }
  ~Mark() { ready(); } /* at a closing brace */
};
Mark first;

/* clang names a lambda
 * by its line and column.
 */
template <class F> int call(F f)
{
  return report(__PRETTY_FUNCTION__, f());
}

int run(int n)
{
  Mark second{
  };
  switch (n) {
  case 2: n += 1'000; // a separator
    /* fall through */
  case 1: n += clamp(n);
  }
  report(R"x(a " // raw
  )x", HERE);
  CHECK(n > ready());
  return call([n] { return n; });
}
// The end.
