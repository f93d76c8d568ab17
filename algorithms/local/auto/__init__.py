"""The parts of the method `auto`, which its two files in `methods/` put in order."""
