CFLAGS = -O2 -Wall
CPPFLAGS = -I../lib

greet: main.o ../lib/libgreeting.a
	$(CC) $^ -o $@
