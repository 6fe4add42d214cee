// Walks a release's declarations and today's side by side, and lists what could stop a program from compiling.
// The compiler cannot compare the two by itself: a class with a private member is like no other.
import { join } from 'node:path';
import ts from 'typescript';
import { folderOf, manifestOf, TODAY } from './releases.js';

const { TypeFlags, SymbolFlags, SignatureKind } = ts;

/** A value goes `out` from the library to a program, or `in`. */
const REVERSE = { in: 'out', out: 'in' };

const entriesOf = (version) =>
  Object.entries(manifestOf(version).exports).flatMap(([path, { import: target }]) =>
    target ? [[path, join(folderOf(version), target.types)]] : [],
  );

const isOurs = (node) => node !== undefined && !node.getSourceFile().fileName.includes('/node_modules/');
const isOptional = (symbol) => Boolean(symbol.flags & SymbolFlags.Optional);
const isHidden = ({ valueDeclaration: node }) =>
  node && ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier;
const isClass = (type) => Boolean(type.symbol?.flags & SymbolFlags.Class);
const membersOf = (type) => (type.isUnion() ? type.types : [type]);
const isObject = (type) => (type.isIntersection() ? type.types.every(isObject) : type.flags & TypeFlags.Object);

class Comparison {
  changes = new Set();
  #seen = new Set();
  #checker;

  constructor(checker) {
    this.#checker = checker;
  }

  exports(oldModule, newModule, path) {
    const checker = this.#checker;
    const resolved = (symbol) => (symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
    for (const { name } of checker.getExportsOfModule(oldModule)) {
      const found = [oldModule, newModule].map((module) => checker.tryGetMemberInModuleExports(name, module));
      const [old, now] = found.map((symbol) => symbol && resolved(symbol));
      if (!now || [SymbolFlags.Value, SymbolFlags.Type].some((kind) => old.flags & kind && !(now.flags & kind))) {
        this.changes.add(`${name} is gone from ${path}`);
        continue;
      }
      if (old.flags & SymbolFlags.Value) this.#types(...[old, now].map(checker.getTypeOfSymbol), 'out', name);
      if (!(old.flags & SymbolFlags.Type)) continue;
      const declared = [old, now].map(checker.getDeclaredTypeOfSymbol);
      for (const way of ['out', 'in']) this.#types(...declared, way, name);
    }
  }

  #types(old, now, way, path) {
    if (old === now) return;
    const [source, target] = way === 'out' ? [now, old] : [old, now];
    for (const given of membersOf(source)) {
      const twin = isObject(given) && this.#twinOf(given, membersOf(target).filter(isObject));
      if (twin) this.#objects(...(way === 'out' ? [twin, given] : [given, twin]), way, path);
      else if (!this.#fits(given, target)) {
        const shown = this.#tagOf(given) ?? this.#text(given);
        this.changes.add(`${path} ${way === 'out' ? 'may now be' : 'no longer takes'} ${shown}`);
      }
    }
  }

  /** A type parameter is only itself, so one that stands in both is known by its text. */
  #fits(given, target) {
    const isNamesake = (each) => each.flags & TypeFlags.Instantiable && this.#text(each) === this.#text(given);
    return this.#checker.isTypeAssignableTo(given, target) || membersOf(target).some(isNamesake);
  }

  /** The member of a union that is the same thing in the other version. */
  #twinOf(given, candidates) {
    const tag = this.#tagOf(given);
    const alike = candidates.filter((each) => this.#tagOf(each) === tag);
    const fields = (type) =>
      this.#propertiesOf(type).flatMap((field) => {
        const held = this.#checker.getTypeOfSymbol(field);
        return held.isLiteral() ? [field.name, `${field.name} ${held.value}`] : [field.name];
      });
    const likeness = (each) =>
      (each.symbol?.name === given.symbol?.name ? 100 : 0) +
      (each.getCallSignatures().length === given.getCallSignatures().length ? 10 : 0) +
      (each.getConstructSignatures().length === given.getConstructSignatures().length ? 10 : 0) +
      fields(each).filter((field) => fields(given).includes(field)).length;
    return alike.sort((a, b) => likeness(b) - likeness(a))[0];
  }

  /** An event's `type`, or the name of another package's generic type, such as Promise. */
  #tagOf(type) {
    if (this.#isForeign(type)) return this.#checker.isArrayType(type) ? 'an array' : type.symbol.name;
    const field = isObject(type) && type.getProperty('type');
    const tag = field && this.#checker.getTypeOfSymbol(field);
    return tag && tag.isStringLiteral() ? `'${tag.value}'` : undefined;
  }

  #isForeign(type) {
    return (
      Boolean(type.symbol?.flags & SymbolFlags.Type & ~SymbolFlags.TypeLiteral) &&
      !isOurs(type.symbol.declarations?.[0])
    );
  }

  #propertiesOf(type) {
    const isOwn = (each) => !isHidden(each) && (each.declarations?.some(isOurs) ?? each.name !== 'prototype');
    return this.#checker.getPropertiesOfType(type).filter(isOwn);
  }

  #objects(old, now, way, outerPath) {
    const checker = this.#checker;
    const pair = `${old.id} ${now.id} ${way}`;
    if (old === now || this.#seen.has(pair)) return;
    this.#seen.add(pair);
    if (this.#isForeign(old)) {
      const [before, after] = [old, now].map(checker.getTypeArguments);
      return before.forEach((each, index) => after[index] && this.#types(each, after[index], way, outerPath));
    }
    // Programs get the instances of a class from us, and make none by hand.
    if (isClass(old)) way = 'out';
    const path = old.symbol?.flags & (SymbolFlags.Class | SymbolFlags.Interface) ? old.symbol.name : outerPath;
    for (const before of this.#propertiesOf(old)) {
      const [after, place] = [now.getProperty(before.name), `${path}.${before.name}`];
      if (after) this.#types(...[before, after].map(checker.getTypeOfSymbol), way, place);
      else this.changes.add(`${place} is gone`);
    }
    for (const added of way === 'in' ? this.#propertiesOf(now) : []) {
      if (!isOptional(added) && !old.getProperty(added.name)) this.changes.add(`${path} now needs ${added.name}`);
    }
    const [oldIndex, newIndex] = [old, now].map((type) => type.getStringIndexType());
    if (oldIndex && newIndex) this.#types(oldIndex, newIndex, way, `${path}[]`);
    else if (oldIndex) this.changes.add(`${path} no longer takes any key`);
    for (const kind of [SignatureKind.Call, SignatureKind.Construct]) {
      const [before, after] = [old, now].map((type) => checker.getSignaturesOfType(type, kind));
      if (after.length < before.length) this.changes.add(`${path} has lost a signature`);
      else before.forEach((each, index) => this.#signatures(each, after[index], way, path));
    }
  }

  #signatures(old, now, way, path) {
    const [called, caller] = way === 'out' ? [now, old] : [old, now];
    if (called.minArgumentCount > caller.minArgumentCount) this.changes.add(`${path}() needs more arguments`);
    if (now.parameters.length < old.parameters.length) this.changes.add(`${path}() has lost a parameter`);
    old.parameters.slice(0, now.parameters.length).forEach(({ name }, index) => {
      const types = [old, now].map((signature) => signature.getTypeParameterAtPosition(index));
      this.#types(...types, REVERSE[way], `${path}(${name})`);
    });
    this.#types(old.getReturnType(), now.getReturnType(), way, `${path}()`);
  }

  #text(type) {
    return this.#checker.typeToString(type).replaceAll('"', "'");
  }
}

/** One sentence for each change from `version` to today, such as `Options.limit no longer takes string`. */
export function typeChangesSince(version) {
  const [before, after] = [version, TODAY].map((each) => new Map(entriesOf(each)));
  const options = { strict: true, module: ts.ModuleKind.NodeNext, types: ['node'] };
  const program = ts.createProgram([...before.values(), ...after.values()], options);
  const checker = program.getTypeChecker();
  const moduleOf = (file) => checker.getSymbolAtLocation(program.getSourceFile(file));
  const comparison = new Comparison(checker);
  for (const [path, file] of before) comparison.exports(moduleOf(file), moduleOf(after.get(path)), path);
  return [...comparison.changes].sort();
}
