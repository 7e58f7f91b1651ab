// Ranges, histograms and sums, so that only their small results leave the device.

#define SHARED_CELLS 4096

// found[row][block]: the least value, minus the greatest, and the least magnitude above zero.
// A NaN makes the greatest infinite.
KERNEL block_ranges(IN(double, values), OUT(double, found)) {
    __shared__ double least[3][THREADS];
    double low = INFINITE, negated = INFINITE, magnitude = INFINITE;
    FOR_EACH(i, values_n) {
        double x = values[i];
        low = minimum(x, low);
        negated = x != x ? -INFINITE : minimum(-x, negated);
        if (x != 0.0) magnitude = minimum(fabs(x), magnitude);
    }
    least[0][threadIdx.x] = low, least[1][threadIdx.x] = negated, least[2][threadIdx.x] = magnitude;
    __syncthreads();
    for (int row = threadIdx.x; row < 3; row += blockDim.x) {
        double result = INFINITE;
        for (int t = 0; t < (int)blockDim.x; ++t) result = minimum(least[row][t], result);
        found[row * (found_n / 3) + blockIdx.x] = result;
    }
}

// Few cells are counted in shared memory first, where threads contend for them less.
template <class Place> INLINE void count_cells(i64 size, i64* cells, i64 cells_n, Place place) {
    __shared__ u64 own[SHARED_CELLS];
    if (cells_n > SHARED_CELLS) {
        FOR_EACH(i, size) atomicAdd((u64*)cells + place(i), 1ULL);
        return;
    }
    for (int c = threadIdx.x; c < cells_n; c += blockDim.x) own[c] = 0;
    __syncthreads();
    FOR_EACH(i, size) atomicAdd(own + place(i), 1ULL);
    __syncthreads();
    for (int c = threadIdx.x; c < cells_n; c += blockDim.x)
        if (own[c]) atomicAdd((u64*)cells + c, own[c]);
}

KERNEL count_integers(IN(i64, values), i64 low, i64 ways, OUT(i64, cells)) {
    count_cells(values_n, cells, cells_n, [=](i64 i) {
        return ((values[i] - low) << ways) + (i & ((1 << ways) - 1));
    });
}

KERNEL count_floats(IN(double, values), i64 shift, i64 skipped, i64 first, OUT(i64, cells)) {
    count_cells(values_n, cells, cells_n, [=](i64 i) {
        i64 magnitude = (i64)as_bits(fabs(values[i]));
        i64 bucket = magnitude ? ((magnitude - 1) >> shift) + 1 - skipped : 0;
        return (values[i] < 0.0 ? -bucket : bucket) - first;
    });
}

// One thread for each lane of each tile keeps the CPU's order of summation, and a warp's reads
// still fall side by side. partial[tile][sum][lane].
template <class Add> INLINE void tile_sums(i64 size, double* partial, i64 partial_n, Add add) {
    FOR_EACH(column, partial_n / 4) {
        i64 tile = column / LANES, lane = column % LANES, end = minimum((tile + 1) * SUM_TILE, size);
        double sums[4] = {0.0, 0.0, 0.0, 0.0};
        for (i64 i = tile * SUM_TILE + lane; i < end; i += LANES) add(i, sums);
#pragma unroll
        for (int k = 0; k < 4; ++k) partial[(tile * 4 + k) * LANES + lane] = sums[k];
    }
}

KERNEL tile_power_sums(IN(double, values), double centre, double scale, OUT(double, partial)) {
    tile_sums(values_n, partial, partial_n, [=](i64 i, double* s) {
        double d = fma(values[i], scale, -centre * scale), square = d * d;
        s[0] += d, s[1] += square, s[2] = fma(square, d, s[2]), s[3] = fma(square, square, s[3]);
    });
}

KERNEL tile_cross_sums(IN(double, xs), IN(double, ys), OUT(double, partial)) {
    tile_sums(xs_n, partial, partial_n, [=](i64 i, double* s) {
        double x = xs[i], y = ys[i], xy = x * y;
        s[0] += xy, s[1] = fma(xy, x, s[1]), s[2] = fma(xy, y, s[2]), s[3] = fma(xy, xy, s[3]);
    });
}

// For one block: over the tiles, then across the lanes.
KERNEL total_sums(IN(double, partial), OUT(double, out)) {
    __shared__ double totals[4 * LANES];
    for (int c = threadIdx.x; c < 4 * LANES; c += blockDim.x) {
        double total = 0.0;
        for (i64 i = c; i < partial_n; i += 4 * LANES) total += partial[i];
        totals[c] = total;
    }
    __syncthreads();
    for (int k = threadIdx.x; k < 4; k += blockDim.x) {
        double total = 0.0;
        for (int lane = 0; lane < LANES; ++lane) total += totals[k * LANES + lane];
        out[k] = total;
    }
}
