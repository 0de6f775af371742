s = tf('s');
G = [exp(-2*s)/(3*s + 1)^2, 2; zpk([], [-1+2i -1-2j], 5) - 1, tf(conv([1 1], [1 2]), [1 4 4 1])];
G.InputName = {'a', "b"}; G.TimeUnit = 'minutes';
