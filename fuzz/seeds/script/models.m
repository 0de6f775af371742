A = [0 1; -2 -3]; B = [0; 1];
sys = dss(A, B, eye(2), 0, [2 1; 0 1], 'OutputDelay', [1; 2], 'StateName', {'p'; 'q'});
z = tf('z', 0.1); H = tf({1, [1 0]}, {[1 1], [1 2]}, 0.1); clear H z
