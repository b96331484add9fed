export module geometry;

export import :shapes;

export int area(Rectangle plot);
