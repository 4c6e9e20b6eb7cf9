# For chains.pyx: steps that blend a random walk with moves that are reversible under a mixture q
# of Student's t, and so are accepted by the ratio of the weights density/q.
#
# All that a step needs follows from x alone, so a run may be cut anywhere.

cdef enum:
    WALK, CRANK, JUMP


cdef inline void add_rows(const double *amounts, const double *rows, Py_ssize_t dim,
                          double *out) noexcept nogil:
    """Add amounts @ rows. Two rows at a time halve the stores."""
    cdef Py_ssize_t i, j
    cdef double a, b
    for i in range(dim // 2):
        a, b = amounts[2 * i], amounts[2 * i + 1]
        for j in range(dim):
            out[j] += a * rows[2 * i * dim + j] + b * rows[(2 * i + 1) * dim + j]
    if dim % 2:
        a = amounts[dim - 1]
        for j in range(dim):
            out[j] += a * rows[(dim - 1) * dim + j]


@cython.final
cdef class Blend:
    """Takes the steps of a `Loop` in a `Space`.

    `walk` has a row for each normal of a step, or is None to move one coordinate. `mixture` is
    None, or its parts' means, the matrices from and to their standard coordinates, their log
    heights and running shares, and its degrees of freedom. `strict` and `lenient` are the density
    for walks and for other moves, as `Loop.walk` takes one; a NaN only rejects the latter. With a
    `page`, the jumps of so many steps go to one call. An offer outside the space is rejected, and
    the `anchor` evaluated in its place.
    """

    cdef Loop loop
    cdef Space space
    cdef object strict, lenient, offered
    cdef CFunction compiled
    cdef Py_ssize_t dim, chains, parts, page
    cdef bint one_at_a_time
    cdef double dof, stride, up, down
    cdef const double[::1] anchor, heights, shares
    cdef const double[:, ::1] walk, means
    cdef const double[:, :, ::1] colours, whitenings
    cdef double[:, ::1] x, y, scales, offers, standard, work, now, then, jumps
    cdef double[::1] values, logs
    cdef double[:, :, :] draws
    # Of the steps at hand.
    cdef const cnp.uint8_t[::1] kinds
    cdef const double[:, :, ::1] normals
    cdef const double[:, ::1] slack, picks, gammas

    def __init__(self, Loop loop, Space space, anchor, strict, lenient, tuple args, page, scales,
                 walk, double up, double down, mixture, double stride):
        self.loop, self.space, self.anchor, self.page = loop, space, anchor, page
        self.x, self.draws, self.scales = loop.points, loop.draws, scales
        self.chains, self.dim = chains, dim = loop.points.shape
        self.strict, self.lenient = strict, lenient
        self.compiled = strict if isinstance(strict, CFunction) else None
        self.one_at_a_time, self.walk = walk is None, np.empty((1, 1)) if walk is None else walk
        self.up, self.down, self.stride = up, down, stride
        if mixture is not None:
            self.means, self.colours, self.whitenings, self.heights, self.shares, self.dof = mixture
            self.parts = self.means.shape[0]
        offers = np.empty((chains, dim + len(args)))
        offers[:, dim:] = args
        self.offers, self.offered, self.values = offers, offers[:, :dim], np.empty(chains)
        self.standard, self.logs = np.empty((self.parts + 1, dim)), np.empty(self.parts + 1)
        self.work, self.jumps = np.empty((2, dim)), np.empty((page * chains + 1, dim + 3))
        # The log Jacobian and the log of q, at each chain's point and at its offer. NaN is unknown.
        self.now, self.then = np.full((2, chains, 2), np.nan)
        self.y, self.now.base[:, 0] = space.free(loop.points)

    cdef double log_q(self, const double *y) noexcept nogil:
        """Also note each part's standard coordinates, and its share of q."""
        cdef double top = -INFINITY, total = 0, squares
        cdef double *offset = &self.work[1, 0]
        cdef double *w
        cdef Py_ssize_t k, j
        for k in range(self.parts):
            w, squares = &self.standard[k, 0], 0
            for j in range(self.dim):
                offset[j], w[j] = y[j] - self.means[k, j], 0
            add_rows(offset, &self.whitenings[k, 0, 0], self.dim, w)
            for j in range(self.dim):
                squares += w[j] * w[j]
            self.logs[k] = self.heights[k] - (self.dof + self.dim) / 2 * log(1 + squares / self.dof)
            top = max(top, self.logs[k])
        if self.parts == 1:
            self.logs[0] = 1
            return top
        for k in range(self.parts):
            self.logs[k] = exp(self.logs[k] - top)
            total += self.logs[k]
        for k in range(self.parts):
            self.logs[k] /= total
        return top + log(total)

    cdef void aim(self, Py_ssize_t chain, Py_ssize_t step, double *y) noexcept nogil:
        """Store where a step leads."""
        cdef const double *normals = &self.normals[chain, step, 0]
        cdef double *w = &self.work[1, 0]
        cdef double size, kept = 0, squares = 0, pick
        cdef Py_ssize_t j, k = 0, turn = (self.loop.first + self.loop.done) % self.scales.shape[1]
        if self.kinds[step] == WALK:
            memcpy(y, &self.y[chain, 0], self.dim * sizeof(double))
            if self.one_at_a_time:
                y[turn] += self.scales[chain, turn] * normals[turn]
                return
            for j in range(self.dim):
                w[j] = self.scales[chain, turn] * normals[j]
            add_rows(w, &self.walk[0, 0], self.dim, y)
            return

        pick = self.picks[chain, step]
        if self.kinds[step] == JUMP:
            while k < self.parts - 1 and pick >= self.shares[k]:
                k += 1
            size = sqrt(self.dof / (2 * self.gammas[chain, step]))
            for j in range(self.dim):
                w[j] = size * normals[j]
        else:
            # Draw the part and its variance given the point, and take an autoregressive step in it.
            self.now[chain, 1] = self.log_q(&self.y[chain, 0])
            while k < self.parts - 1 and pick >= self.logs[k]:
                pick, k = pick - self.logs[k], k + 1
            for j in range(self.dim):
                squares += self.standard[k, j] * self.standard[k, j]
            size = self.stride * sqrt((self.dof + squares) / (2 * self.gammas[chain, step]))
            kept = sqrt(1 - self.stride * self.stride)
            for j in range(self.dim):
                w[j] = kept * self.standard[k, j] + size * normals[j]
        memcpy(y, &self.means[k, 0], self.dim * sizeof(double))
        add_rows(w, &self.colours[k, 0, 0], self.dim, y)

    cdef void offer(
        self, Py_ssize_t chain, Py_ssize_t step, double *x, double *logs
    ) noexcept nogil:
        """Store a step's point, and the log Jacobian and the log of q there."""
        cdef double *y = &self.work[0, 0]
        self.aim(chain, step, y)
        if self.space.to_point(y, x):
            logs[0] = self.space.to_free(x, y)
            logs[1] = NAN if self.kinds[step] == WALK else self.log_q(y)
        else:
            memcpy(x, &self.anchor[0], self.dim * sizeof(double))
            logs[0], logs[1] = -INFINITY, 0

    cdef int turn_page(self, Py_ssize_t first) except -1:
        """Evaluate the jumps of the page that starts here, as rows of point, logs and value."""
        cdef Py_ssize_t step, chain, rows = 0
        for step in range(first, first + self.page):
            for chain in range(self.chains * (self.kinds[step] == JUMP)):
                self.offer(chain, step, &self.jumps[rows, 0], &self.jumps[rows, self.dim])
                rows += 1
        if rows:
            jumps = self.jumps.base[:rows]
            jumps[:, self.dim + 2] = self.lenient(jumps[:, :self.dim].T.copy())
        return 0

    cdef int call(self, bint walks) except -1:
        cdef Walk w
        w.dim, w.chains, w.width = self.dim, self.chains, self.offers.shape[1]
        w.y, w.values = &self.offers[0, 0], &self.values[0]
        try:
            evaluate(self.strict if walks else self.lenient, &w)
        except Exception as error:
            self.values.base[:] = self.loop.auditor.recover(self.offered, error)
        return 0

    cdef void settle(self, Py_ssize_t step) noexcept nogil:
        """Finish one step of every chain."""
        cdef bint walks = self.kinds[step] == WALK, moved
        cdef Py_ssize_t slot = self.loop.slot(self.loop.done), chain
        cdef Py_ssize_t turn = (self.loop.first + self.loop.done) % self.scales.shape[1]
        cdef size_t size = self.dim * sizeof(double)
        cdef double gain
        for chain in range(self.chains):
            gain = self.then[chain, 0] - self.now[chain, 0]
            if not walks:
                if self.now[chain, 1] != self.now[chain, 1]:
                    self.now[chain, 1] = self.log_q(&self.y[chain, 0])
                gain += self.now[chain, 1] - self.then[chain, 1]
            moved = self.loop.decide(chain, self.values[chain], self.slack[chain, step] + gain)
            if moved:
                memcpy(&self.x[chain, 0], &self.offers[chain, 0], size)
                self.now[chain, 0] = self.space.to_free(&self.x[chain, 0], &self.y[chain, 0])
                self.now[chain, 1] = self.then[chain, 1]
            if walks:
                self.scales[chain, turn] *= self.up if moved else self.down
            if slot >= 0:
                memcpy(&self.draws[chain, slot, 0], &self.x[chain, 0], size)
                self.loop.kept_densities[chain, slot] = self.loop.log_density[chain]
        self.loop.done += 1

    cdef int take(self, Py_ssize_t first, Py_ssize_t stop) except -1 nogil:
        cdef Py_ssize_t step, chain, row = 0
        cdef int64_t number
        for step in range(stop):
            if self.page and step % self.page == 0:
                with gil:
                    self.turn_page(step)
                row = 0
            if self.page and self.kinds[step] == JUMP:
                for chain in range(self.chains):
                    memcpy(&self.offers[chain, 0], &self.jumps[row, 0], self.dim * sizeof(double))
                    memcpy(&self.then[chain, 0], &self.jumps[row, self.dim], 2 * sizeof(double))
                    self.values[chain], row = self.jumps[row, self.dim + 2], row + 1
            elif step >= first:
                for chain in range(self.chains):
                    self.offer(chain, step, &self.offers[chain, 0], &self.then[chain, 0])
                if self.compiled is None:
                    with gil:
                        self.call(self.kinds[step] == WALK)
                for chain in range(self.chains * (self.compiled is not None)):
                    self.compiled.call(<int>self.offers.shape[1], &self.offers[chain, 0],
                                       &self.values[chain])
            if step < first:
                continue
            number = self.loop.audit_number(self.loop.done, &self.values[0], 1)
            if number >= 0:
                with gil:
                    self.loop.review(number, self.offered, self.values.base,
                                     self.kinds[step] != WALK)
            self.settle(step)
        return 0

    def run(self, kinds, normals, slack, picks, gammas, Py_ssize_t first, Py_ssize_t stop):
        """Take some of the steps that these arrays describe, which cover whole pages."""
        self.kinds, self.normals, self.slack = kinds, normals, slack
        self.picks, self.gammas = picks, gammas
        if self.compiled is None:
            self.take(first, stop)
        else:
            with nogil:
                self.take(first, stop)
