# A share f of infected cells is latent. At the disease-free state the characteristic polynomial is (z + d)
# times a cubic for the infected block. The eigenvalues are 0.535, -0.01, -0.155 and -4.02.
states: {T: 1000, L: 0, I: 0, V: 0.001}
infected: [L, I, V]
parameters: {s: 10, d: 0.01, k: 2e-5, f: {value: 0.1, max: 1}, a: 0.1, m: 0.04, delta: 0.5, p: 200, c: 3}
equations:
  T: s - d*T - k*T*V
  L: f*k*T*V - (a + m)*L
  I: (1 - f)*k*T*V + a*L - delta*I
  V: p*I - c*V
claims:
  # The factor z + d is dropped, as its root is plainly negative.
  - id: true-reduced-characteristic
    characteristic: (z + a + m)*(z + delta)*(z + c) - p*k*s/d*((1 - f)*(z + a + m) + f*a)
    at: disease-free
  # The term for activation has the wrong sign.
  - id: false-reduced-characteristic
    characteristic: (z + a + m)*(z + delta)*(z + c) - p*k*s/d*((1 - f)*(z + a + m) - f*a)
    at: disease-free
  # The entry is -(a + m), so the first coefficient of the cubic is a + m + delta + c.
  - {id: false-jacobian-latent, jacobian: {L: {L: -a}}, at: disease-free}
  - {id: false-a1-from-jacobian-latent, charpoly: {1: a + delta + c}, factor: z + d, at: disease-free}
  - id: true-cubic-coefficients
    charpoly: {1: a + m + delta + c, 3: (a + m)*delta*c - p*k*s/d*(a + (1 - f)*m)}
    factor: z + d
    at: disease-free
  # Counting the release of virions as new infection gives the square root, with the same threshold.
  - {id: true-r0-other-split, R0: sqrt(p*k*s*(a + (1 - f)*m)/(d*c*delta*(a + m)))}
