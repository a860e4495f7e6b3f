"""The paper's conditional gradient (Frank-Wolfe) method, COCndGM, on pictures."""
