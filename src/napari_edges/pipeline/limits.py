"""How large a recipe can be. Real ones have a dozen steps, a few kilobytes and six levels."""

MAX_BYTES = 2**22
#: Also of further inputs, and of the channels that one step joins.
MAX_STEPS = 1000
#: Of brackets within brackets.
MAX_DEPTH = 32
#: The characters in the name of a step or an input.
MAX_NAME = 1000
#: The numbers that a parameter can spell out; larger arrays are inputs.
MAX_INLINE = 4096
