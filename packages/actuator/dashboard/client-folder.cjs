// CommonJS in both builds, because `__dirname` is the one way to find a file that works in each, and under Jest.
module.exports = `${__dirname}/client`;
