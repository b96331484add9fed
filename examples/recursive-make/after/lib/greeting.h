#ifndef GREETING_H
#define GREETING_H

#define NAME "world"

void greet(const char *name);

#endif
