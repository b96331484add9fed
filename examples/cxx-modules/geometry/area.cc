module geometry;

int area(Rectangle plot) {
    return plot.width * plot.height;
}
