"""Holding an edited model file to the list of changes that came with it."""

import re

COLUMNS = ["LO", "HI", "INIT", "PRIOR", "PR_SD", "PR_type", "PHASE"]


def words_by_line(text):
    return [line.partition("#")[0].split() for line in re.split(r"\r\n?|\n", text)]


def lines_listed(changes):
    """The numbers of the lines that are said to change, and of those after which text is added."""
    changed, added_after = {}, set()
    for change in changes:
        place, _, what = change.partition(": ")
        if place.startswith("after line"):
            added_after.add(int(place.split()[-1]))
            continue
        for first, last in re.findall(r"(\d+)(?:-(\d+))?", place):
            for number in range(int(first), int(last or first) + 1):
                changed[number] = changed.get(number, "") + what
    return changed, added_after


def assert_only_listed_changes(original, new_text, changes):
    """The new file's words must match a pattern with gaps only where the list has changes."""
    changed, added_after = lines_listed(changes)
    pattern = ""
    for number, words in enumerate(words_by_line(original.read_bytes().decode("latin-1")), 1):
        said = changed.get(number, "")
        columns = re.findall(rf"\b({'|'.join(COLUMNS)}) from", said)
        if re.search("lines? of M,|to comments|inputs of M", said):
            continue
        if said.startswith("@"):  # a subcommand of Casal2, which may get any number of values
            assert re.search(rf"\b{words[0]} from", said)
            pattern += rf"(?:{words[0]} (?:\S+ ){{1,10}}?)?"
        else:
            for i, word in enumerate(words):
                is_listed = (i < 7 and COLUMNS[i] in columns) if columns else bool(said)
                pattern += r"\S+ " if is_listed else re.escape(word) + " "
        pattern += r"(?:\S+ )+?" * (number in added_after)
    new_words = [word for words in words_by_line(new_text) for word in words]
    assert re.fullmatch(pattern, " ".join(new_words) + " ")
