"""One model a file: how it is fitted and how it prices."""
