/* Runs the C core without Python, for builds that Python cannot load.
 *
 *   driver ISA COUNT KEY0 KEY1 KEY2 KEY3 SAMPLER [PARAMETER ...]
 *
 * writes a sampler's values to standard output. The key and the parameters are 64-bit patterns.
 * The sampler "others" runs every other vector kernel on uniforms. */
#include "cmc.h"

#include <stdio.h>
#include <stdlib.h>

static void emit(const double *values, size_t count) {
    fwrite(values, sizeof *values, count, stdout);
}

static void run_others(const cmc_kernels *kernels, double *u, size_t count, double *x, double *y) {
    for (int function = CMC_LOG; function <= CMC_NORMAL_QUANTILE; function++) {
        int wide = function == CMC_EXP || function == CMC_NORMAL_CDF;
        for (size_t i = 0; i < count; i++)
            x[i] = wide ? (u[i] - 0.5) * (i % 2 ? 1500 : 20)
                        : ldexp(u[i], i % 2 ? -(int)(i % 999) : 0);
        kernels->apply((cmc_function)function, x, y, count);
        emit(y, count);
    }

    kernels->affine(&(cmc_affine){u, u + 16, 7, 11}, u, count / 11, y);
    emit(y, count / 11 * 11);

    const double rows[] = {0, 4, 1, .3, .2, .1, .2, .2, .25, 4. / 3, 2, 1, .7, .3, .2, .1, 2, 0, 9};
    memcpy(x, u, count * sizeof *u);
    kernels->evaluate_pieces(&(cmc_pieces){rows, (uint32_t[]){0, 1, 1}, 2, 9}, x, count);
    emit(x, count);

    cmc_axis axis = {(double[]){0, 0.1, 0.7, 1}, 3};
    memcpy(x, u, count * sizeof *u);
    kernels->place_in_cells((cmc_cells){(int64_t[]){0, 3, 5, 90, (int64_t)count}, 4}, 1, 1, axis, x,
                            y);
    cmc_axis bins = {(double[]){0, 0.1, -0.5, 0, 0.1, 0.6, 0, 0, 0.7, 0.3, 0.25, 0}, 3};
    kernels->vegas_map(bins, count, x, y);
    emit(x, count);
    emit(y, count);

    double tile[3 * CMC_LINEAR_TILE];
    for (int squared = 0; squared < 2; squared++) {
        kernels->linear(&(cmc_linear){u, u + 6, u + 9, 3, 2}, u, count / 3, x, squared, tile);
        emit(x, count / 3 * (size_t)(2 - squared));
    }
    uint32_t words[32];
    for (int i = 0; i < 32; i++)
        words[i] = (uint32_t)(u[i] * 0x1p32);
    kernels->sobol(words, words + 5, 192, 64, x);
    kernels->lattice(words[0], words + 5, 7, 33, 1, x + 64);
    emit(x, 97);

    kernels->track_extremes(u, count, 3, 32, x, x + 32);
    x[64] = kernels->sum_about(u, count, 0.3);
    x[65] = kernels->sum_products(u, y, count, (double[]){0.3, 0.4}, (double[]){2, 3});
    emit(x, 66);
}

int main(int argc, char **argv) {
    const cmc_kernels *kernels = argc < 8 ? NULL : cmc_select(argv[1]);
    if (!kernels || strcmp(kernels->name, argv[1]) != 0)
        return 2;
    size_t count = strtoull(argv[2], NULL, 0);
    int others = strcmp(argv[7], "others") == 0;
    double *space = calloc(3 * count + 8, sizeof *space);
    cmc_job job = {.sampler = kernels->samplers, .out = space};
    while (job.sampler->name && strcmp(job.sampler->name, others ? "open_unit" : argv[7]) != 0)
        job.sampler++;
    if (!space || !job.sampler->name || argc != 8 + job.sampler->params)
        return 2;

    uint64_t params[CMC_PARAMS];
    for (int i = 0; i < 4; i++)
        job.key[i] = strtoull(argv[3 + i], NULL, 0);
    for (int i = 0; i < job.sampler->params; i++) {
        params[i] = strtoull(argv[8 + i], NULL, 0);
        job.param[i] = (cmc_param){params + i, 1, 1};
    }
    job.store = job.sampler->store;
    kernels->fill(&job, NULL, 0, count);
    if (others)
        run_others(kernels, space, count, space + count, space + 2 * count);
    else
        fwrite(space, cmc_value_size(job.sampler), count, stdout);
    free(space);
    return 0;
}
