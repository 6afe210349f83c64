"""The blue shark of Siegfried and Sansó (2009), and the rule for when its constants apply."""

from natmort.population.options import RIVALS, Stock

BLUE_SHARK: dict[str, float | list[float]] = {
    # Stated in the text.
    "length_sd": 5**0.5,  # a variance of 5
    "lw_a": 8.04e-4,  # 8.04e-7 for kg
    "tmat": 5.0,
    "bathtub_ages": [3.0, 15.0],
    # Recovered from the weights at ages 1 to 16 in its Table 2. The growth curve is also that of
    # Skomal and Natanson (2003) for females, in fork length.
    "Linf": 310.0,
    "K": 0.13,
    "t0": -1.77,
    "lw_b": 3.2319,
    # Ours. The text has the intercept, but the rest of Equation 18 is garbled.
    "fecundity": [-91.97, 0.6052],
    # Ours: the ages of Table 2.
    "first_age": 1,
    "last_age": 16,
    # Ours. Over those ages m1 + m2 / L averages the text's 0.2, and each term is about half of it.
    "m1": 0.1,
    "m2": 20.0,
    # Ours. The text says that Chen and Watanabe's M fits well throughout, so these bring M near
    # that column of Table 2: 0.43 at age 1, 0.17 at age 10, and 0.26 at age 16.
    "m3": 0.03,
    "bathtub_rates": [0.7, 1.0],
    # Ours. Half of the pups are female, and half of those reach age 1 when uncrowded.
    "alpha": 4.0,
    # Ours. It sets only the scale: at most a million recruits.
    "beta": 1e-6,
    # Ours: 5% are mature at age 4, and 95% at age 6.
    "tmat_width": 1.0,
}


def whole_stock(stated: Stock) -> Stock:
    """The stock to simulate. It borrows from the shark only if ``like`` asks, or nothing is stated.

    A thing that is stated in one way, such as a constant M, displaces the shark's other way.
    """
    if stated.given and stated.like is None:
        return stated.checked()
    displaced: set[str] = set()
    for one_way, other_way in RIVALS:
        if stated.given.keys() & one_way:
            displaced.update(other_way)
        if stated.given.keys() & other_way:
            displaced.update(one_way)
    borrowed = {name: value for name, value in BLUE_SHARK.items() if name not in displaced}
    return stated.changed(**borrowed | stated.given | {"like": "blue_shark"}).checked()
