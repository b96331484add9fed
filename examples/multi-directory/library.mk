# Makes libNAME.a from every C file in the including directory. The built-in rule compiles them.
lib$(NAME).a: *.o
	&rm -f $(output)
	$(AR) rcs $(output) $(inputs)
