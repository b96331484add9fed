CFLAGS = -O2 -Wall

libgreeting.a: greeting.o
	$(AR) rcs $@ $^

greeting.o: greeting.h
