#include <cstdio>

import geometry;

int main() {
    std::printf("%d square metres\n", area(Rectangle{3, 4}));
}
