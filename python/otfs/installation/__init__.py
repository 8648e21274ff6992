"""What is wrong with an installation, and how to mend it.

These modules must load when nothing else does, so at their top they import only the standard
library and `_build`. The wrong Python may be an old one, so they load on 3.8 too.
"""
