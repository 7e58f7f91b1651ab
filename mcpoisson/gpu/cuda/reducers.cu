// Sums in the CPU's order. One thread for each lane of each tile keeps that order, and a warp's reads
// still fall side by side. partial[column][tile][sum][lane].

template <class Add> INLINE void tile_sums(i64 thread, i64 begin, i64 end, double* partial, Add add) {
    double sums[4] = {0.0, 0.0, 0.0, 0.0};
    i64 lane = thread % LANES;
    for (i64 i = begin + lane; i < minimum(begin + SUM_TILE, end); i += LANES) add(i, sums);
#pragma unroll
    for (int k = 0; k < 4; ++k) partial[(thread / LANES * 4 + k) * LANES + lane] = sums[k];
}

KERNEL tile_power_sums(IN(i64, values), IN(i64, offsets), i64 whole, IN(i64, bases),
                       IN(double, frames), OUT(double, partial)) {
    const i64 tiles = partial_n / (4 * LANES * bases_n);
    FOR_EACH(thread, partial_n / 4) {
        const i64 j = thread / LANES / tiles, base = bases[j];
        const i64 begin = offsets[j] + thread / LANES % tiles * SUM_TILE;
        const double centre = frames[2 * j], scale = frames[2 * j + 1];
        tile_sums(thread, begin, offsets[j + 1], partial, [=](i64 i, double* s) {
            double x = whole ? (double)(values[i] - base) : as_float(values[i]);
            double d = fma(x, scale, -centre * scale), square = d * d;
            s[0] += d, s[1] += square, s[2] = fma(square, d, s[2]), s[3] = fma(square, square, s[3]);
        });
    }
}

KERNEL tile_cross_sums(IN(double, xs), IN(double, ys), OUT(double, partial)) {
    FOR_EACH(thread, partial_n / 4)
        tile_sums(thread, thread / LANES * SUM_TILE, xs_n, partial, [=](i64 i, double* s) {
            double x = xs[i], y = ys[i], xy = x * y;
            s[0] += xy, s[1] = fma(xy, x, s[1]), s[2] = fma(xy, y, s[2]), s[3] = fma(xy, xy, s[3]);
        });
}

// A block for each column: over the tiles, then across the lanes.
KERNEL total_sums(IN(double, partial), OUT(double, out)) {
    __shared__ double totals[4 * LANES];
    const i64 each = partial_n / (out_n / 4);
    for (i64 j = blockIdx.x; j < out_n / 4; j += gridDim.x) {
        for (int c = threadIdx.x; c < 4 * LANES; c += blockDim.x) {
            double total = 0.0;
            for (i64 i = c; i < each; i += 4 * LANES) total += partial[j * each + i];
            totals[c] = total;
        }
        __syncthreads();
        for (int k = threadIdx.x; k < 4; k += blockDim.x) {
            double total = 0.0;
            for (int lane = 0; lane < LANES; ++lane) total += totals[k * LANES + lane];
            out[4 * j + k] = total;
        }
        __syncthreads();
    }
}
