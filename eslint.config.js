import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { floors } from './scripts/floors-rule.js';

export default defineConfig(
  { ignores: ['dist', '.tap', '.cache'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  {
    files: ['**/*.ts'],
    ignores: ['src/**'],
    extends: [typescript.configs.recommended],
  },
  {
    files: ['kernels/**/*.ts'],
    // In AssemblyScript `==` is the exact comparison, and integer literals may have 64 bits.
    rules: { eqeqeq: 'off', 'no-loss-of-precision': 'off' },
  },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { pointframe: { rules: { floors } } },
    rules: {
      'pointframe/floors': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
      // An async generator or an async contract need not await.
      '@typescript-eslint/require-await': 'off',
    },
  },
);
