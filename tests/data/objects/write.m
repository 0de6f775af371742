% Writes most files here, with Octave and its control package.
pkg load control
A = [-1 2; -3 -4.5]; B = [0; 1]; C = [1 -2]; D = 0.25;
named = ss(A, B, C, D, 'inname', {'volts'}, 'outname', {'speed'}, 'stname', {'p', 'q'});
implicit = dss(A, B, C, D, [2 1; 0 1]);
row = tf({[1 2], 3}, {[1 0.5 0.06], [1 -0.5]}, 0.1);
inverse = filt([1 2], [1 0.5 0.2], 0.1);
factors = zpk(-1, [-2+i, -2-i], 4);
gain = tf(3);
measured = frd(tf(1, [1 1]), [1 2 3]);
c = {1, named};
s = struct('plant', {factors, implicit});
all = {'named', 'implicit', 'row', 'inverse', 'factors', 'gain', 'measured', 'c', 's'};
save('-v7', 'octave-7.mat', all{:}); save('-v6', 'octave-6.mat', all{:}); save('-text', 'octave.txt', all{:});
save -v7 measured.mat measured
save -v7 controller.mat factors
swept = frd(tf(2, [1 1]), logspace(-3, 3, 61));
save -v7 swept.mat swept
save -v7 both.mat swept named

ABCD = [A B; C D]; nx = 2; xuyName = char('p', 'q', 'volts', 'speed'); Aclass = char('AlinearSystem', '1.0');
save -v4 modelica.mat Aclass nx xuyName ABCD
A = sparse(A); z = [1+2i 3];
save -v4 version-4.mat z A B C D
clear; w = 1:3; H = reshape(1:12, 2, 2, 3) * (1 + 2i);
save -v7 arrays.mat w H
save -text arrays.txt w H
