export module geometry:shapes;

export struct Rectangle {
    int width;
    int height;
};
