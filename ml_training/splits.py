"""Who is trained on and who is scored. A person is only ever on one side."""

from ml_training.datasets import Person

VALIDATION_PEOPLE = frozenset(
    ["uom-2302", "uom-2308", "uom-2405", "azt-4", "azt-11", "azt-18", "azt-24", "bris-P04", "bris-P13", "bris-P19"]
)


def is_validation(person: Person) -> bool:
    return person.name in VALIDATION_PEOPLE


def is_held_out(person: Person) -> bool:
    """The validation people, and every fourth Shanghai number, for figures on type 2."""
    return is_validation(person) or (person.study == "shanghai" and int(person.number) % 4 == 0)


def training_people(people: list[Person]) -> list[Person]:
    return [person for person in people if not is_held_out(person)]
