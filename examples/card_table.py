"""A pure-Python simulation of a card table. Only its import says cmc.

Change that line to ``import random``: it prints exactly the same, later.
"""

from cmc import random


def evening(deck):
    """Return the house's takings and the minutes played, for one table until it empties."""
    takings = minutes = 0.0
    players = [random.gauss(100, 15) for _ in range(random.randint(3, 7))]
    while len(players) > 1:
        random.shuffle(deck)
        seat = random.randrange(len(players))
        stake = random.choice((5, 10, 25)) * random.betavariate(2, 3)
        won = deck[0] % 13 > deck[1] % 13
        players[seat] += stake if won else -stake
        takings -= stake if won else -stake
        minutes += random.gammavariate(2, 0.75)
        if players[seat] < 0 or random.random() < 0.05:
            players.pop(seat)
    return takings, minutes


def main():
    random.seed(2024)
    deck = list(range(52))
    takings, minutes = map(sum, zip(*(evening(deck) for _ in range(500)), strict=True))
    print(f"the house took {takings:.2f} in {minutes:.1f} minutes")


if __name__ == "__main__":
    main()
