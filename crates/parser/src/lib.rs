//! Turns makefile bytes into statements and expression trees.
