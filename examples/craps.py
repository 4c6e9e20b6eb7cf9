"""A dice game, written for `random` and left as it was. The shooter wins 244 games in 495."""

from random import randint

import cmc


def roll():
    return randint(1, 6) + randint(1, 6)


def game():
    point, rolls = roll(), 1
    won = point in (7, 11)
    if point not in (2, 3, 7, 11, 12):
        again = 0
        while again not in (point, 7):
            again, rolls = roll(), rolls + 1
        won = again == point
    return {"won": won, "rolls": rolls}


games = cmc.simulate(game, 10**7, jit=True, threads=2, rng=1)
print(f"won {games['won']:.3%}, in {games['rolls']} rolls")

for name, exact in ("won", 244 / 495), ("rolls", 557 / 165):
    assert abs(games[name].value - exact) < 4 * games[name].stderr
