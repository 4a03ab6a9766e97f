"""The motion and behaviour models' parts of the model card."""

from ..public_sets import CREDITS


def card_of(name: str, purpose: str, people: dict[str, list[str]], limits: list[str]) -> str:
    datasets = sorted({person.partition("/")[0] for person in people["training"]})
    tuning = (
        f", {len(people['validation'])} others set its intervals" if "validation" in people else ""
    )
    return "\n".join(
        [
            f"# {name.capitalize()} model",
            "",
            purpose,
            "",
            "## Data",
            "",
            *(
                f"- {d}: {CREDITS.get(d, 'supplied by whoever trained the model')}"
                for d in datasets
            ),
            "",
            f"{len(people['training'])} people trained it{tuning}, and {len(people['test'])} were "
            "kept out for the test. The manifest names them.",
            "",
            "## Limits",
            "",
            *(f"- {limit}" for limit in limits),
            f"- `kinetrace evaluate {name}` measures it on people that it has not seen.",
            "",
        ]
    )
