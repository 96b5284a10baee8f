"""Cutting SQL into tokens, and nesting them by their parentheses."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from ..errors import InputError

MAX_LENGTH = 100_000
# Polars parses by recursion, and far more than these would overflow its stack.
MAX_OPERATORS = 1_000
MAX_DEPTH = 100

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_TOKEN = re.compile(
    rf"""
      (?P<blank>  \s+ | --[^\n\r]* | /\*.*?\*/ )
    | (?P<text>   '(?:[^']|'')*' )
    | (?P<quoted> "(?:[^"]|"")*" | `[^`]*` )
    | (?P<number> (?:{_DIGITS}\.?(?:{_DIGITS})?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)? )
    | (?P<word>   [^\W\d]\w* )
    | (?P<symbol> <=>|<=|>=|<>|!=|==|::|\|\||->>|->|!?~~?\*?|\^@|//|/(?!\*)|[-+*%^=<>(),.;:&|\[\]] )
    """,
    re.VERBOSE | re.DOTALL,
)
ORDERINGS = ("<", "<=", ">", ">=")
EQUALITIES = ("=", "==", "<>", "!=")
COMPARISONS = ORDERINGS + EQUALITIES
_JOINING_WORDS = ("and", "or", "is", "union", "join", "when")
# The words after which a value starts afresh. `end` and `null` are not among them: they end one.
_KEYWORDS = frozenset(
    """
    all and anti any as asc between by case cross desc distinct else escape except exclude fetch
    following from full group having ilike in inner intersect is join left like limit natural not
    nulls offset on or order outer preceding qualify range right row rows select semi then union
    using values when where window with
    """.split()  # noqa: SIM905
)


class Token(NamedTuple):
    kind: str  # text, quoted, number, word, symbol; or group, for a pair of parentheses
    text: str
    inside: list["Token"] = []  # of a group  # noqa: RUF012
    spaced: bool = True  # whether a blank comes before it

    @property
    def name(self) -> str:
        """The token without its quotes."""
        if self.kind in ("text", "quoted"):
            return self.text[1:-1].replace(self.text[0] * 2, self.text[0])
        return self.text

    @property
    def word(self) -> str:
        """A bare word in lower case; empty for any other token."""
        return self.text.lower() if self.kind == "word" else ""

    @property
    def is_keyword(self) -> bool:
        return self.word in _KEYWORDS

    @property
    def ends_value(self) -> bool:
        """Whether a sign that follows it has two operands."""
        return self.text == "]" if self.kind == "symbol" else not self.is_keyword


def tokens(sql: str) -> list[Token]:
    if len(sql) > MAX_LENGTH:
        raise InputError(f"the SQL is longer than the limit of {MAX_LENGTH:,} characters.")
    found = []
    position = 0
    spaced = True
    while position < len(sql):
        match = _TOKEN.match(sql, position)
        if not match:
            raise InputError(
                f"cannot read the SQL from {sql[position : position + 20]!r} on. Close every "
                'quote and comment, and put a name with odd characters in quotes: "study@2".'
            )
        if match.lastgroup != "blank":
            found.append(Token(str(match.lastgroup), match.group(), spaced=spaced))
        spaced = match.lastgroup == "blank"
        position = match.end()
    if sum(map(_is_operator, found)) > MAX_OPERATORS:
        raise InputError(f"the SQL is past the limit of {MAX_OPERATORS:,} operators. Simplify it.")
    return found


def nested(sql: str) -> list[Token]:
    """The tokens, with each pair of parentheses as one group. A final semicolon is left out."""
    levels: list[list[Token]] = [[]]
    for token in tokens(sql):
        if token.text == "(":
            levels.append([])
        elif token.text != ")":
            levels[-1].append(token)
        elif len(levels) == 1:
            raise InputError(f"{sql.strip()[:200]!r} has a ')' too many. Remove it.")
        else:
            inside = levels.pop()
            levels[-1].append(Token("group", "()", inside))
        if len(levels) > MAX_DEPTH:
            raise InputError(f"the SQL is past the limit of {MAX_DEPTH} nested parentheses.")
    if len(levels) > 1:
        raise InputError(f"{sql.strip()[:200]!r} has a '(' that is never closed. Close it.")
    outermost = levels[0]
    while outermost and outermost[-1].text == ";":
        outermost.pop()
    return outermost


def phrases(level: Sequence[Token]) -> Iterator[list[Token]]:
    """The runs of tokens between commas and keywords; each of those is a run of its own."""
    phrase: list[Token] = []
    for token, following in zip_longest(level, level[1:]):
        is_function = token.word in ("left", "right") and following and following.kind == "group"
        if token.text == "," or (token.is_keyword and not is_function):
            yield phrase
            yield [token]
            phrase = []
        else:
            phrase.append(token)
    yield phrase


def split_at(level: Sequence[Token], *separators: str) -> Iterator[Sequence[Token]]:
    """The runs between these symbols or words."""
    start = 0
    for index, token in enumerate(level):
        if token.kind in ("symbol", "word") and token.text.lower() in separators:
            yield level[start:index]
            start = index + 1
    yield level[start:]


def written(level: Sequence[Token]) -> str:
    """The tokens as SQL again."""
    texts = [
        " " * (token.spaced or before is None or before.kind != "number")
        + (f"({written(token.inside)})" if token.kind == "group" else token.text)
        for before, token in zip([None, *level], level, strict=False)
    ]
    return "".join(texts).strip()


def tables_in(sql: str) -> list[str]:
    """The tables that a query reads, other than those that its own `with` names."""
    read: list[str] = []
    own: list[str] = []

    def visit(level: Sequence[Token]) -> None:
        is_query = any(token.word == "select" for token in level)
        in_from = False
        for before, token, after in zip([None, *level], level, [*level[1:], None], strict=False):
            visit(token.inside)
            follows = before.text.lower() if before else ""
            if is_query and (follows in ("from", "join") or (in_from and follows == ",")):
                read.extend([token.name] * (token.kind != "group"))
            elif token.word == "as" and before and after and after.kind == "group":
                own.append(before.name)
            if token.word in ("from", "where", "group", "order", "select", "having", "window"):
                in_from = token.word == "from"

    visit(nested(sql))
    return [name for name in dict.fromkeys(read) if name not in own]


def flattened(level: Sequence[Token]) -> Iterator[Token]:
    for token in level:
        yield token
        yield from flattened(token.inside)


def names_in(sql: str) -> set[str]:
    """Every word that might name a column or a table."""
    return {token.name for token in tokens(sql) if token.kind in ("word", "quoted")}


def quote(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _is_operator(token: Token) -> bool:
    if token.kind == "symbol":
        return token.text not in ("(", ")", ",", ".")
    return token.word in _JOINING_WORDS
