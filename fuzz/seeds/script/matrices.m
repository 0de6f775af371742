clear all; clc % start
p.m = 2; k = 2.0e0; c = 0.1*k^-1;
M = diag([p.m, 1]); K = kron(eye(n), k) - diag(1, 1);
A = [zeros(n) eye(n, n)
     -M\K, ... more
     -inv(M)*c];
B(4, 1) = 1./sqrt(p.m); B(end - 1) = sind(30);
C = [1:n, ones(size(M(1, :)))]'.'; C = C(:)'/blkdiag(M, M^2);
%{
D = 1;
%}
if k > 1, disp('it''s'), x += 1; else return, end
[y, t] = step(A, B); hold on
