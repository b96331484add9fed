#include <stdio.h>

/* The rows are generated from moons.txt. */
static const struct {
    const char *name;
    int moons;
} planets[] = {
#include "planets.inc"
};

int main(void)
{
    for (size_t i = 0; i < sizeof planets / sizeof planets[0]; i++)
        printf("%s %d\n", planets[i].name, planets[i].moons);
    return 0;
}
