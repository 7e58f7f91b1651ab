// A stream's other laws. A parameter has one item, or one for each draw.

#define EACH(name) name[name##_n > 1 ? i : 0]

INLINE u64 half_of(Block bits, i64 i) { return i & 1 ? bits.second : bits.first; }

KERNEL raised_gammas(AT, IN(double, shapes), IN(double, scales), OUT(double, out)) {
    FOR_EACH(i, out_n) {
        const double shape = EACH(shapes), d = (shape < 1.0 ? shape + 1.0 : shape) - 1.0 / 3.0;
        const double c = 1.0 / sqrt(9.0 * d);
        for (i64 step = 0;; step += 2) {
            Pair both = normals(block(ADDRESS, i >> 1, step));
            double z = i & 1 ? both.y : both.x, t = z * c, root = 1.0 + t, square = z * z;
            double u = open_unit(half_of(block(ADDRESS, i >> 1, step + 1), i));
            out[i] = d * (root * root * root) * EACH(scales);
            if (square * square < (108.0 * d) * ((1.0 - u) * minimum(root, 1.0))) break;
            double logarithm = own_log1p(maximum(t, -1.0 + 0x1p-50));
            double bound = 0.5 * z * z + d * (3.0 * logarithm - t * (3.0 + t * (3.0 + t)));
            if (t > -1.0 && own_log(u) < bound) break;
        }
    }
}

INLINE double lowering(double shape, u64 bits) {
    return shape < 1.0 ? (shape > 0.0 ? exponential(bits) / shape : 1e300) : 0.0;
}

KERNEL lower_gammas(AT, IN(double, shapes), OUT(double, out)) {
    FOR_EACH(i, out_n)
        out[i] *= own_exp(-lowering(EACH(shapes), half_of(block(ADDRESS, BRANCH + (i >> 1), 0), i)));
}

KERNEL beta_ratios(AT, IN(double, alphas), IN(double, others), IN(double, ys), OUT(double, out)) {
    FOR_EACH(i, out_n) {
        const double x = out[i], y = ys[i], a = EACH(alphas), b = EACH(others);
        out[i] = x / (x + y);
        if (a >= 1.0 && b >= 1.0) continue;
        Block bits = block(ADDRESS, BRANCH + i, 0);
        double apart = lowering(a, bits.first) - lowering(b, bits.second);
        double factor = own_exp(-fabs(apart));
        double u = apart > 0.0 ? x * factor : x, v = apart > 0.0 ? y : y * factor;
        double share = minimum(u, v) / (u + v);
        out[i] = u < v ? share : 1.0 - share;
    }
}

INLINE u64 high_word(u64 a, u64 b) {
    u64 middle = (a >> 32) * (u32)b + ((u64)(u32)a * (u32)b >> 32);
    u64 rest = (u32)a * (b >> 32) + (u32)middle;
    return b ? (a >> 32) * (b >> 32) + (middle >> 32) + (rest >> 32) : a;
}

KERNEL integer_draws(AT, IN(i64, firsts), IN(i64, lasts), OUT(i64, out)) {
    FOR_EACH(i, out_n) {
        const u64 word = half_of(block(ADDRESS, i >> 1, 0), i), low = (u64)EACH(firsts);
        const u64 count = (u64)EACH(lasts) - low + 1, rest = word * count;
        bool carry = rest + count < rest && rest + high_word(block(ADDRESS, i, 1).first, count) < rest;
        out[i] = (i64)(high_word(word, count) + low + carry);
    }
}

KERNEL geometric_draws(AT, IN(double, chances), OUT(i64, out)) {
    const i64 greatest = 0x7FFFFFFFFFFFFFFFLL;
    FOR_EACH(i, out_n) {
        const double p = EACH(chances), e = exponential(half_of(block(ADDRESS, i >> 1, 0), i));
        const double wait = p < 1.0 ? -1.0 / own_log1p(-p) : 0.0;
        if (p >= TINY) {
            out[i] = (i64)(e * wait) + 1;
            continue;
        }
        double u = unit(block(ADDRESS, i, 1).first);
        i64 groups = (i64)(e * wait * TINY);
        i64 rest = minimum((i64)(-own_log1p(u * own_expm1(-(double)GROUP / wait)) * wait), GROUP - 1);
        out[i] = groups < greatest / GROUP ? groups * GROUP + rest + 1 : greatest;
    }
}

KERNEL alias_draws(AT, IN(double, cuts), IN(i64, aliases), i64 lowest, OUT(i64, out)) {
    FOR_EACH(i, out_n) {
        double place = unit(half_of(block(ADDRESS, i >> 1, 0), i)) * (double)cuts_n;
        i64 slot = (i64)place;
        out[i] = (place - floor(place) < cuts[slot] ? slot : aliases[slot]) + lowest;
    }
}

INLINE i64 binomial_search(double u, double n, double p) {
    double term = own_exp(n * own_log1p(-p)), odds = p / (1.0 - p), left = u - term;
    int count = 0;
    for (; left > 0.0 && count < LONGEST_SEARCH; ++count) {
        term *= (n - count) * (odds * RECIPROCALS[count]);
        left -= term;
    }
    return left > 0.0 ? -1 : count;
}

// The count, or -1 if this attempt is rejected.
INLINE i64 binomial_attempt(double u, double v, i64 n, double mean, double p) {
    double b = fma(sqrt(mean * (1.0 - p)), 2.53, 1.15);
    double a = fma(b, 0.0248, fma(p, 0.01, -0.0873)), s = 0.5 - fabs(u - 0.5);
    double offset = floor(fma((a + a) / s + b, u - 0.5, mean - floor(mean) + 0.5));
    offset = minimum(FARTHEST, maximum(-FARTHEST, offset));
    i64 count = (i64)mean + (i64)offset;
    if (s >= BINOMIAL_SQUEEZE_EDGE && (BINOMIAL_SQUEEZE_BASE - v) * b >= BINOMIAL_SQUEEZE_SLOPE) return count;
    if (count < 0 || count > n) return -1;
    double needed = v * fma(BINOMIAL_HAT_BASE, b, BINOMIAL_HAT_SLOPE) * (s * s) / (b * fma(b, s * s, a));
    double d = offset - (mean - floor(mean)), trials = (double)n;
    Pair x = scaled_log_pmf((double)count, d, mean), y = scaled_log_pmf((double)(n - count), -d, trials - mean);
    Pair z = scaled_log_pmf(trials, 0.0, trials);
    double exponent = x.x + y.x - z.x;
    return own_log(needed * needed * (x.y * y.y / z.y)) <= exponent + exponent ? count : -1;
}

KERNEL binomial_draws(AT, IN(i64, trials), IN(double, chances), OUT(i64, out)) {
    FOR_EACH(i, out_n) {
        const i64 n = EACH(trials);
        const double chance = EACH(chances), p = minimum(chance, 1.0 - chance), mean = (double)n * p;
        i64 count = -1;
        for (i64 step = 0; count < 0; ++step) {
            Block bits = block(ADDRESS, i, step);
            double u = open_unit(bits.first);
            count = mean < SEARCHED_BELOW ? binomial_search(u, (double)n, p)
                                          : binomial_attempt(u, open_unit(bits.second), n, mean, p);
        }
        out[i] = chance > 0.5 ? n - count : count;
    }
}
