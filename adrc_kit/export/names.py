"""Which names may begin the identifiers of a header."""

import re
from typing import Any

from .. import arguments

# C up to C23 and C++ up to C++26, without those that begin with an underscore.
_KEYWORDS = """
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t
    char32_t class co_await co_return co_yield compl concept const const_cast consteval constexpr
    constinit continue contract_assert decltype default delete do double dynamic_cast else enum
    explicit export extern false float for friend goto if inline int long mutable namespace new
    noexcept not not_eq nullptr operator or or_eq private protected public register
    reinterpret_cast requires restrict return short signed sizeof static static_assert static_cast
    struct switch template this thread_local throw true try typedef typeid typename typeof
    typeof_unqual union unsigned using virtual void volatile wchar_t while xor xor_eq
"""


def identifier(name: Any) -> str:
    if not isinstance(name, str):
        raise TypeError(arguments.refusal("name", "a C identifier, as a string", name))
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
        accepted = "a C identifier: an ASCII letter, then letters, digits or underscores"
    elif name in _KEYWORDS.split():
        accepted = "a C identifier that is no keyword of C or C++"
    elif "__" in f"_{name}_":  # a trailing underscore would make name__step
        accepted = "a C identifier that is not reserved: no underscore at either end, none doubled"
    else:
        return str(name)
    raise ValueError(arguments.refusal("name", accepted, name))
