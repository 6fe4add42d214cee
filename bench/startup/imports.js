// Prints the milliseconds to import Nest, or the root entry point after it. Usage: node imports.js nest|seawall
async function timeToImport(...specifiers) {
  const start = performance.now();
  for (const specifier of specifiers) await import(specifier);
  return performance.now() - start;
}

const nest = await timeToImport('@nestjs/common', '@nestjs/core');
console.log(process.argv[2] === 'nest' ? nest : await timeToImport('../../dist/esm/nestjs/public.js'));
