.PHONY: all
all:
	$(MAKE) -C lib
	$(MAKE) -C app
