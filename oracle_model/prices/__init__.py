"""One reader for price files, which reads a file rightly or says why it cannot."""
