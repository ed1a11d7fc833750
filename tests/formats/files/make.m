% Writes the files beside it whose names start with octave. Run it as: octave make.m
pkg load control
A = [0 1 0; 0 0 1; -2500 -30 -12.125]; B = [0; 0; 2];
diagonal = diag([2 5]); wide = eye(2, 3); thin = sparse([0 1 0; 0 0 1; -2 0 0]); whole = int16([1 2 3; 4 5 6]);
short = single([0.1 2; 3 4]); flags = [true false; false true]; steps = 1:0.5:2; title = "# name: A"; z = [1 2i];
nested.inner.A = A; cube = ones(2, 2, 2); nothing = []; mixed = {1, "a"; [1 2], {2}}; handle = @(x) x + 1;
save octave-kinds.txt diagonal wide thin whole short flags steps title z nested cube nothing mixed handle B
sys = ss(A, B, [1 0 0], 0, "stname", {"lift", "speed", "force"}, "inname", {"valve"});
save octave-ss.txt sys
sys = c2d(sys, 0.01);
save octave-sampled.txt sys
function shown(file, command)
  id = fopen(file, "w"); fputs(id, evalin("base", ["evalc('" command "')"])); fclose(id);
end
shown("octave-sampled-display.txt", "sys");
sys = dss(A, B, [1 0 0], 0, diag([1 2 4]));
shown("octave-descriptor-display.txt", "sys");
big = reshape(1:144, 12, 12) / 8;
fixed_point_format(true);
shown("octave-display.txt", "A, diagonal, thin, big");
