// Paths. Where the order of a floating-point sum matters, one thread walks each path.

#define FOR_EACH_PATH(p) FOR_EACH(p, offsets_n - 1)

INLINE double above(double x) { return as_float(as_bits(x + 0.0) + (x >= 0.0 ? 1 : -1)); }

INLINE void separate(double* times, i64 size, double start, double horizon) {
    double last = start;
    for (i64 j = 0; j < size; ++j) {
        if (!(times[j] > last)) times[j] = above(last);
        last = times[j];
    }
    last = horizon;
    for (i64 j = size - 1; j >= 0 && times[j] > last; --j) {
        times[j] = last;
        last = -above(-last);
    }
}

KERNEL separate_paths(OUT(double, times), IN(i64, offsets), double start, double horizon) {
    FOR_EACH_PATH(p) separate(times + offsets[p], offsets[p + 1] - offsets[p], start, horizon);
}

// A path with N arrivals has N + 1 gaps, from offsets[p] + p on.
KERNEL spaced_gaps(AT, IN(i64, offsets), i64 point, OUT(i64, gaps)) {
    FOR_EACH(i, gaps_n) {
        i64 p = run_at(offsets, offsets_n, i, 1), j = i - offsets[p] - p;
        Block bits = block(ADDRESS, p, j >> 1);
        gaps[i] = fixed_exponential(j & 1 ? bits.second : bits.first, point);
    }
}

// `sums` is the running total of those gaps. It may wrap, which differences within a path undo.
KERNEL scale_sums(IN(i64, sums), IN(i64, offsets), double start, double horizon,
                  OUT(double, times), OUT(i64, tied)) {
    FOR_EACH(i, offsets[offsets_n - 1]) {
        i64 p = run_at(offsets, offsets_n, i);
        u64 base = p ? sums[offsets[p] + p - 1] : 0, before = i + p ? sums[i + p - 1] : 0;
        double share = 1.0 / (double)(i64)(sums[offsets[p + 1] + p] - base), length = horizon - start;
        double t = fma((double)(i64)(sums[i + p] - base) * share, length, start);
        times[i] = t;
        if (t <= fma((double)(i64)(before - base) * share, length, start) || t > horizon)
            atomicAdd((u64*)tied, 1ULL);
    }
}

KERNEL count_along(AT, double decay, double limit, OUT(i64, counts)) {
    FOR_EACH(p, counts_n) counts[p] = gaps_within(ADDRESS, p, decay, limit);
}

KERNEL sum_gaps(OUT(double, times), IN(i64, offsets), double decay, double speed, double start,
                double end) {
    FOR_EACH_PATH(p) {
        double clock = 0.0;
        for (i64 j = offsets[p]; j < offsets[p + 1]; ++j) {
            clock += gap(times[j], decay);
            times[j] = start + clock / speed;
        }
        separate(times + offsets[p], offsets[p + 1] - offsets[p], start, end);
    }
}

KERNEL merge_paths(IN(double, a), IN(i64, offsets), IN(double, b), IN(i64, b_offsets), double start,
                   double horizon, OUT(double, out)) {
    FOR_EACH_PATH(p) {
        i64 i = offsets[p], j = b_offsets[p], a_end = offsets[p + 1], b_end = b_offsets[p + 1];
        const i64 begin = i + j;
        for (i64 k = begin; k < a_end + b_end; ++k)
            out[k] = j == b_end || (i < a_end && a[i] <= b[j]) ? a[i++] : b[j++];
        separate(out + begin, a_end + b_end - begin, start, horizon);
    }
}

KERNEL reduce_paths(i64 operation, IN(double, values), IN(i64, offsets), double empty,
                    OUT(double, out)) {
    FOR_EACH_PATH(p) {
        i64 begin = offsets[p], end = offsets[p + 1];
        double result = begin < end ? values[operation == LAST ? end - 1 : begin] : empty;
        if (operation == SUM || operation == MIN || operation == MAX)
            for (i64 j = begin + 1; j < end; ++j) {
                double x = values[j];
                if (operation == SUM) result += x;
                else if ((operation == MIN ? x < result : x > result) || x != x) result = x;
            }
        out[p] = result;
    }
}

KERNEL longest_gaps(IN(double, times), IN(i64, offsets), double start, double horizon,
                    OUT(double, out)) {
    FOR_EACH_PATH(p) {
        double longest = 0.0, last = start;
        for (i64 j = offsets[p]; j < offsets[p + 1]; last = times[j++])
            longest = maximum(longest, times[j] - last);
        out[p] = maximum(longest, horizon - last);
    }
}

KERNEL counts_at(IN(double, times), IN(i64, offsets), IN(double, grid), OUT(i64, out)) {
    FOR_EACH(i, out_n) {
        i64 p = i / grid_n, low = offsets[p], high = offsets[p + 1];
        while (low < high) {
            i64 middle = (low + high) >> 1;
            if (times[middle] <= grid[i % grid_n]) low = middle + 1;
            else high = middle;
        }
        out[i] = low - offsets[p];
    }
}

KERNEL invert_intensity(OUT(double, times), IN(double, begins), IN(double, ends), IN(double, tilts),
                        IN(double, masses), double period, double total) {
    FOR_EACH(i, times_n) {
        double mass = times[i] * total, cycle = 0.0;
        if (period != 0.0) {
            cycle = floor(mass / masses[begins_n]);
            mass = fma(cycle, -masses[begins_n], mass);
        }
        i64 piece = 0;
        for (i64 left = begins_n; left > 1; left -= left >> 1)
            if (masses[piece + (left >> 1)] < mass) piece += left >> 1;
        double before = masses[piece], a = tilts[piece], begin = begins[piece], end = ends[piece];
        double f = minimum(maximum((mass - before) / (masses[piece + 1] - before), 1e-300), 1.0);
        double x = (f + f) / (a + sqrt(maximum(fma(4.0 * (1.0 - a), f, a * a), 0.0)));
        times[i] = fma(cycle, period, minimum(fma(x, end - begin, begin), end));
    }
}

KERNEL add_claims(IN(double, claims), IN(i64, offsets), i64 begin, double deductible, double least,
                  double most, OUT(double, totals)) {
    FOR_EACH_PATH(p) {
        i64 j = maximum(offsets[p] - begin, 0LL), end = minimum(offsets[p + 1] - begin, claims_n);
        if (j >= end) continue;
        double total = totals[p];
        for (; j < end; ++j) total += minimum(most, maximum(least, claims[j] - deductible));
        totals[p] = total;
    }
}

KERNEL add_layers(IN(double, claims), IN(i64, offsets), i64 begin, IN(double, covers),
                  OUT(double, gross), OUT(double, largest), OUT(double, paid)) {
    FOR_EACH_PATH(p) {
        const i64 first = maximum(offsets[p] - begin, 0LL);
        const i64 end = minimum(offsets[p + 1] - begin, claims_n);
        if (first >= end) continue;
        double total = gross[p], most = largest[p];
        for (i64 j = first; j < end; ++j) total += claims[j], most = maximum(claims[j], most);
        gross[p] = total, largest[p] = most;
        for (i64 k = 0; k < covers_n / 2; ++k) {
            total = paid[k * gross_n + p];
            for (i64 j = first; j < end; ++j)
                total += minimum(covers[2 * k + 1], maximum(0.0, claims[j] - covers[2 * k]));
            paid[k * gross_n + p] = total;
        }
    }
}

KERNEL place_in_disc(OUT(double, pairs), double radius, double x, double y) {
    FOR_EACH(i, pairs_n / 2) {
        double distance = sqrt(pairs[2 * i]) * radius;
        u64 bits = (u64)(pairs[2 * i + 1] * 0x1p53);
        Pair point = direction(bits >> 2 << 13 | (bits & 3));
        pairs[2 * i] = fma(distance, point.x, x), pairs[2 * i + 1] = fma(distance, point.y, y);
    }
}
