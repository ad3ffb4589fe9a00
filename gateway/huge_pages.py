"""Objects in pages of 2 MB, where Linux offers them on request. Only the C twin, in huge_pages.c, can ask.

A request in a large market reads many objects, each in a different page of 4 kB. The processor holds the
addresses of a few thousand pages, so it must look most of them up, which is slow in a virtual machine. In
huge pages, the addresses of a whole book stay at hand.
"""


def use_huge_pages() -> None:
    """For the objects that this process makes from now on."""
