"""The default stream in plain Python, written from docs/reproducibility.md."""

MASK = 2**64 - 1
ROTATIONS = [(14, 16), (52, 57), (23, 40), (5, 37), (25, 33), (46, 12), (58, 22), (32, 32)]


def rotl(x, k):
    return (x << k | x >> 64 - k) & MASK


def threefry(key, counter):
    schedule = [*key, 0x1BD11BDAA9FC1A22 ^ key[0] ^ key[1] ^ key[2] ^ key[3]]
    x = list(counter)
    for turn in range(21):
        if turn % 4 == 0:
            x = [
                x[i] + schedule[(turn // 4 + i) % 5] + turn // 4 * (i == 3) & MASK for i in range(4)
            ]
        if turn < 20:
            partners = (3, 1) if turn % 2 else (1, 3)
            for a, b, k in zip((0, 2), partners, ROTATIONS[turn % 8], strict=True):
                x[a] = x[a] + x[b] & MASK
                x[b] = rotl(x[b], k) ^ x[a]
    return x


def xoshiro256pp(a, b, c, d):
    while True:
        yield rotl(a + d & MASK, 23) + a & MASK
        a, b, c, d = a ^ b ^ d, a ^ b ^ c, a ^ c ^ b << 17 & MASK, rotl(b ^ d, 45)


def block(key, number, high, plane):
    lanes = [xoshiro256pp(*threefry(key, (number, lane, high, plane))) for lane in range(16)]
    return [next(lane) for _ in range(512) for lane in lanes]


def words(key, position, count, plane=0):
    result = []
    while len(result) < count:
        high, low = divmod((position + len(result)) % 2**128, 2**64)
        result += block(key, low // 8192, high, plane)[low % 8192 :]
    return result[:count]


def side_words(key, position, attempt, plane=0):
    high, low = divmod(position, 2**64)
    return threefry(key, (low, attempt, high, 2**63 + plane))
