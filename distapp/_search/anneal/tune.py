import json, os
P = dict(
    brim=0.1, press=0.7, ostep=0.003, lload=15, lhole=0.2, hfall=0.3, lpoint=0.3, bal=0.3, pol_t=0.2, cont=2.5,
    s0=10, s1=10, site_t=1, oaim=0.35, near=1.4, share=0.75, trouble=0.15, hrange=2,
    t0=0.15, t1=0.03, t2=0.003, l0=0.15, l1=0.05, l2=0.04, th=1.0, ph=0.4, hmax=3.5, share2=0.4, trouble2=0.4, q0=0.55, q1=0.7, qf=0.05, qh=4, qt=0.2, ease=0.4, last=0.75, w2=0.02, r0=0.04, r1=0.05, r2=0.1, f0=1, f1=0.25, f2=0.02, p0=15, p1=40, p2=200, knee=0.7,
    lumpy=10, worth=2, boost=100, rest=0.06, wait=0.05, keep=0.3, covw=4, a0=0.16, a1=0.005, a2=0.0001, late=0.84, shed=2.5, quota=0, prem=1.3, amb=1.5,
    m_shift=8, m_open=1, m_close=1, m_swap=1, m_turn=1, m_rebuild=0.5, m_kick=1, m_drop=0.5, m_add=1, m_aim=1.5, m_tohole=1.5,
    c_power=3, c_az=4, c_tilt=1.5, c_tp=2.5, c_ap=1.5, c_type=0.7, c_aim=0.3, c_add=0.3, c_rem=0.1,
    gage=0.55, gw=1, grafts=0.06, adopt=0.8, adopt_gap=0.02, quick=1500,
)
