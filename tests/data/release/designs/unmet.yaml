format: 1
plant: "unmet"
objective: "job"
method: "auto"
status: "not_found"
value: null
evidence: "measured"
lower_bound: null
met: false
reason: "poles abscissa is -2, 33.33% above its limit of -3; poles frequency is 2, 33.33% above its limit of 1.5"
dt: null
time_unit: "s"
feedback: "negative"
controller:
  A: []
  B: []
  C: []
  D:
    - [2.9999999989963957]
pid: null
closed_loop:
  stable: true
  abscissa: -1.9999999989963957
  poles:
    - [-1.9999999989963957, 0.0]
  hinf: null
  peak_frequency: null
  h2: null
  evidence: "measured"
certificate: null
goals:
  - name: "poles abscissa"
    hard: true
    value: -1.9999999989963957
    max: -3.0
    min: null
    met: false
    plant: 1
    w: null
    measure:
      kind: "abscissa"
    certificates:
      - lemma: "lyapunov"
        bound: -1.9979999989973993
        P:
          - [250.000000125455]
        A:
          - [-1.9999999989963957]
        B: []
        C: []
        D: []
  - name: "poles frequency"
    hard: true
    value: 1.9999999989963957
    max: 1.5
    min: null
    met: false
    plant: 1
    w: null
    measure:
      kind: "frequency"
    certificates: [null]
plants:
  - name: "plant"
    parameters: {}
    pade: null
    closed_loop:
      stable: true
      abscissa: -1.9999999989963957
      poles:
        - [-1.9999999989963957, 0.0]
      hinf: null
      peak_frequency: null
      h2: null
      evidence: "measured"
    step:
      - rise: 1.0986039227751818
        overshoot_percent: 0.0
        settling: 1.9560354641980546
        final_value: 1.500000000250901
    loop_margins:
      inputs:
        disk: 0.9999999997490989
        loops:
          - gain:
              - w: 0.0
                factor: 0.33333333344484495
            phase:
              - w: 2.828427123681707
                degrees: 70.52877935873259
            delay: 0.4352098758055266
            disk: 0.9999999997490989
      outputs:
        disk: 0.9999999997490989
        loops:
          - gain:
              - w: 0.0
                factor: 0.33333333344484495
            phase:
              - w: 2.828427123681707
                degrees: 70.52877935873259
            delay: 0.4352098758055266
            disk: 0.9999999997490989
warnings: []
seed: 0
iterations: 18
evaluations: 132
history: []
seconds: 0.001304881
