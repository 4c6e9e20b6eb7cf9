"""The number theory that decides whether a linear congruential generator has full period."""

import itertools
import math

# Miller-Rabin with these bases is exact below 2**64.
SMALL_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def is_prime(n: int) -> bool:
    """Return whether 2 <= n <= 2**64 is prime."""
    if any(n % prime == 0 for prime in SMALL_PRIMES):
        return n in SMALL_PRIMES
    twos = ((n - 1) & (1 - n)).bit_length() - 1
    odd = (n - 1) >> twos
    return all(
        pow(base, odd, n) == 1 or any(pow(base, odd << i, n) == n - 1 for i in range(twos))
        for base in SMALL_PRIMES
    )


def some_divisor(n: int) -> int:
    """Return a proper divisor of a composite number, by Pollard's rho."""
    divisor = next((prime for prime in SMALL_PRIMES if n % prime == 0), n)
    shifts = itertools.count(1)
    while divisor == n:
        shift, slow, fast, divisor = next(shifts), 2, 2, 1
        while divisor == 1:
            slow = (slow * slow + shift) % n
            fast = ((fast * fast + shift) ** 2 + shift) % n
            divisor = math.gcd(slow - fast, n)
    return divisor


def prime_factors(n: int) -> set[int]:
    """Return the primes that divide n."""
    if n == 1:
        return set()
    if is_prime(n):
        return {n}
    divisor = some_divisor(n)
    return prime_factors(divisor) | prime_factors(n // divisor)


def has_full_period(a: int, c: int, m: int) -> bool:
    """Return whether x <- (a x + c) mod m visits every state; every non-zero one if c is 0."""
    if c == 0:
        return is_prime(m) and all(pow(a, (m - 1) // p, m) != 1 for p in prime_factors(m - 1))
    # Hull and Dobell (1962). m divides (a - 1)**64 if each of its primes divides a - 1.
    return math.gcd(c, m) == 1 and pow(a - 1, 64, m) == 0 and (m % 4 != 0 or a % 4 == 1)
